import { fileNames } from "./files.ts";
import type { Bundle, Packages, Service } from "./schema/service.ts";

// What a service needs from the store. Large bundles and packages are kept there under names.

export const bundleFileName = (bundle: Pick<Bundle, "sha256">): string => `bundle-${bundle.sha256}`;

export const packagesFileName = ({ lock }: Pick<Packages, "lock">): string => `packages-${lock}`;

/** The named files that a service's pod downloads. They must stay while anything defines the service. */
export const namedFilesOf = ({ script }: Service): string[] => [
  ...(script?.bundle?.stored ? [bundleFileName(script.bundle)] : []),
  ...(script?.packages ? [packagesFileName(script.packages)] : []),
];

/** Whether a service declares a file among its params or results. */
export const hasFiles = ({ params, results }: Service): boolean =>
  fileNames(params).length > 0 || fileNames(results).length > 0;

/** Whether a call of the service cannot work without a store. */
export const needsStore = (service: Service): boolean => hasFiles(service) || namedFilesOf(service).length > 0;
