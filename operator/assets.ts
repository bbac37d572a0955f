import { fileURLToPath } from "node:url";

// This file sits directly in operator/ and its bundle directly in dist/, so one path serves both.
/** The path of a file that the build put under dist/. */
export const assetPath = (name: string): string => fileURLToPath(new URL(`../dist/${name}`, import.meta.url));
