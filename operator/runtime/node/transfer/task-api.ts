import { Client } from "../client.ts";
import { BatonError } from "../errors.ts";
import { FinalError } from "./retry.ts";
import { type FileRoutes, routesOver, TransferError } from "./routes.ts";

/** The file routes as a pod reaches them, with this token or else the one in `$BATON_TOKEN_FILE`. */
export function taskApiRoutes(url: string = process.env.BATON_API ?? "", token?: string): FileRoutes {
  const client = new Client(url, token);
  return routesOver(<Answer>(path: string, body: string) =>
    client.post<Answer>(path, body).catch((error: unknown) => {
      if (!(error instanceof BatonError) || error.reason === "StoreUnavailable") throw error;
      // The client has waited long enough for the first, and the second has lost the parts. Only a new attempt helps.
      if (["TaskApiUnreachable", "BadUpload"].includes(error.reason))
        throw new FinalError("StoreUnavailable", error.message);
      throw path === "files/read" ? new TransferError("FileMissing", error.message) : error;
    }),
  );
}
