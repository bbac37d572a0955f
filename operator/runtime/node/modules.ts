/** The built files that a Node call carries. Most calls need only the first. */
export const nodeModules = (needs: {
  files?: boolean;
  bundle?: boolean;
  packages?: boolean;
  worker?: boolean;
}): string[] => [
  "runtime.cjs",
  ...(needs.files || needs.packages ? ["files.cjs"] : []),
  ...(needs.worker ? ["worker.cjs"] : []),
  ...(needs.bundle ? ["bundle.cjs"] : []),
];
