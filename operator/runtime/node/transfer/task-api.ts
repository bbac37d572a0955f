import { Client } from "../client.ts";
import { BatonError } from "../errors.ts";
import { type FileRoutes, routesOver, TransferError } from "./routes.ts";

/** The file routes as a pod reaches them, with the token in `$BATON_TOKEN_FILE`. */
export function taskApiRoutes(url: string = process.env.BATON_API ?? ""): FileRoutes {
  const client = new Client(url);
  return routesOver(<Answer>(path: string, body: string) =>
    client.post<Answer>(path, body).catch((error: unknown) => {
      if (!(error instanceof BatonError) || error.reason === "StoreUnavailable") throw error;
      if (error.reason === "TaskApiUnreachable") throw new TransferError("StoreUnavailable", error.message);
      throw path === "files/read" ? new TransferError("FileMissing", error.message) : error;
    }),
  );
}
