/** Fails the call with this message alone: a bundle's stack would tell its user nothing. */
export function refuse(message: string): never {
  throw Object.assign(new Error(message), { stack: message });
}

/** Node wraps the reason for a failed request, and has one for each address that it tried. */
export function rootCause(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(rootCause).join(", ");
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? rootCause(error.cause) : error.message;
}
