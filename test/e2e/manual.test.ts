import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "vitest";
import { followPage, inScratchFolder } from "../manual/follow.ts";
import { pagesWithCommands } from "../manual/pages.ts";
import { kubectl } from "../support/commands.ts";
import { createNamespace, deleteNamespace, freshNamespaceName } from "../support/namespaces.ts";
import { createVolume, deleteVolume } from "../support/volumes.ts";

const PAGES_WITH_A_CLAIM = ["docs/how-to/ci.md", "docs/how-to/nightly-export.md"];

test.concurrent.for(pagesWithCommands(true))("%s works as shown on a cluster", (page, { onTestFinished }) =>
  inScratchFolder(async (folder) => {
    const namespace = freshNamespaceName();
    onTestFinished(() => deleteNamespace(namespace));
    await createNamespace(namespace);
    if (PAGES_WITH_A_CLAIM.includes(page)) {
      await createVolume(namespace, "");
      onTestFinished(async () => void (await deleteVolume(namespace)));
    }
    // The pages name no namespace, so each gets a kubeconfig whose context does.
    const kubeconfig = join(folder, "kubeconfig");
    writeFileSync(kubeconfig, await kubectl(["config", "view", "--raw", "--minify", "--flatten"]), { mode: 0o600 });
    await kubectl(["--kubeconfig", kubeconfig, "config", "set-context", "--current", "--namespace", namespace]);
    await followPage(page, kubeconfig);
  }),
);
