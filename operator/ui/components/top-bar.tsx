import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { isLaunchKey, signOut } from "../client/credentials.ts";
import { useKeys } from "../keys.ts";
import { href, type Route } from "../route.ts";
import { toggleTheme } from "../theme.ts";
import { Dialog, IconButton } from "./controls.tsx";
import { Icon } from "./icon.tsx";

const SHORTCUTS: [keys: string[], does: string][] = [
  [["r"], "Runs"],
  [["s"], "Services"],
  [["h"], "Schedules"],
  [["n"], "Change namespace"],
  [["/"], "Search"],
  [["j", "k"], "Next and previous, as do ↓ and ↑"],
  [["←", "→"], "Fold and unfold"],
  [["Enter"], "Open a run"],
  [["1", "2", "3", "4"], "Tree, timeline, logs and graph"],
  [["c"], "Go to the root cause"],
  [["Esc"], "Back to the run's summary"],
  [["b"], "Backfill a Schedule"],
  [["t"], "Light or dark"],
];

function NamespacePicker(props: { route: Route; namespaces: string[]; onClose(): void }): JSX.Element {
  const [text, setText] = useState("");
  const link = (namespace: string): string => href({ namespace, section: props.route.section });
  const submit = (event: Event): void => {
    event.preventDefault();
    location.hash = link(text);
    props.onClose();
  };
  return (
    <Dialog title="Namespace" onClose={props.onClose}>
      <form onSubmit={submit}>
        <input
          class="input"
          aria-label="Namespace"
          placeholder="Type a name and press Enter"
          pattern="[a-z0-9]([\-a-z0-9]{0,61}[a-z0-9])?"
          title="Lowercase letters, digits and dashes"
          required
          autofocus
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </form>
      <nav class="choices">
        {props.namespaces
          .filter((namespace) => namespace.includes(text))
          .map((namespace) => (
            <a key={namespace} href={link(namespace)} onClick={props.onClose}>
              <Icon name={namespace === props.route.namespace ? "check" : "folder"} /> {namespace}
            </a>
          ))}
      </nav>
    </Dialog>
  );
}

export function TopBar({ route, namespaces }: { route: Route; namespaces: string[] }): JSX.Element {
  const [dialog, setDialog] = useState<"namespace" | "keys">();
  const close = (): void => setDialog(undefined);
  const link = (section: string): string => href({ namespace: route.namespace, section });
  useKeys({
    r: () => location.assign(link("runs")),
    s: () => location.assign(link("services")),
    h: () => location.assign(link("schedules")),
    n: () => setDialog("namespace"),
    t: toggleTheme,
    "?": () => setDialog("keys"),
  });
  return (
    <header class="top-bar">
      <a class="brand" href={link("runs")}>
        <img src="icon.svg" alt="" /> Baton
      </a>
      <button type="button" class="namespace" title="Change namespace" onClick={() => setDialog("namespace")}>
        <Icon name="folder" /> {route.namespace} <Icon name="chevron" />
      </button>
      <nav>
        {Object.entries({ runs: "Runs", services: "Services", schedules: "Schedules" }).map(([section, label]) => (
          <a key={section} href={link(section)} aria-current={route.section === section ? "page" : undefined}>
            {label}
          </a>
        ))}
      </nav>
      <IconButton icon="keyboard" label="Keyboard shortcuts" onClick={() => setDialog("keys")} />
      <IconButton icon="theme" label="Light or dark" onClick={toggleTheme} />
      {!isLaunchKey() && <IconButton icon="leave" label="Sign out" onClick={() => signOut()} />}
      {dialog === "namespace" && <NamespacePicker route={route} namespaces={namespaces} onClose={close} />}
      {dialog === "keys" && (
        <Dialog title="Keyboard shortcuts" onClose={close}>
          {SHORTCUTS.map(([keys, does]) => (
            <p class="shortcut" key={does}>
              <span>{does}</span>
              {keys.map((key) => (
                <kbd key={key}>{key}</kbd>
              ))}
            </p>
          ))}
        </Dialog>
      )}
    </header>
  );
}
