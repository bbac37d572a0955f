import type { Container } from "../../api/resources.ts";
import { CannotRun } from "../cannot-run.ts";
import type { Engine } from "./engine.ts";

/** To Kubernetes, a name with no registry is Docker Hub's. Podman would refuse it, or look elsewhere. */
export function withRegistry(image: string): string {
  const [first = "", rest] = image.split("/");
  if (rest === undefined) return `docker.io/library/${image}`;
  return /[.:]/.test(first) || first === "localhost" ? image : `docker.io/${image}`;
}

/** Pulls the container's image if need be, and returns the name by which the engine has it. */
export async function provideImage(
  engine: Engine,
  { image = "", imagePullPolicy }: Container,
  { signal, report }: { signal: AbortSignal; report(message: string): void },
): Promise<string> {
  if (imagePullPolicy !== "Always" && (await engine.succeeds(["image", "inspect", "--", image], signal))) return image;
  signal.throwIfAborted();
  if (imagePullPolicy === "Never")
    throw new CannotRun("ErrImageNeverPull", `${engine.program} has no image ${image}, and imagePullPolicy is Never`);
  report(`Pulling the image ${image}`);
  await engine.run(["pull", "--quiet", "--", withRegistry(image)], signal).catch((error: Error) => {
    throw new CannotRun("ImagePullBackOff", `the image ${image} cannot be pulled: ${error.message}`);
  });
  return withRegistry(image);
}
