/** Moves files and folders to and from the store. Pods, the command line and local runs all use this. */
export { download, downloadStream, type Sink, save } from "./download.ts";
export { archiveOf, archiveSizeBound, type Entry, headerOf, listFolder } from "./pack.ts";
export type { TransferOptions } from "./retry.ts";
export { type FileRoutes, routesOver, TransferError } from "./routes.ts";
export { taskApiRoutes } from "./task-api.ts";
export { Unpacker } from "./unpack.ts";
export { type StreamOptions, type UploadOptions, upload, uploadStream } from "./upload.ts";
