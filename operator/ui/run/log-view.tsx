import type { JSX } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { formatCount } from "../../api/limits.ts";
import type { LogBatch } from "../../server/runs/wire.ts";
import { useStream } from "../client/stream.ts";
import { IconButton } from "../components/controls.tsx";
import { Failure, Liveness } from "../components/notice.tsx";
import { VirtualList } from "../components/virtual-list.tsx";
import { counted } from "../model/format.ts";
import { hrefWith } from "../route.ts";

const KEPT_LINES = 50_000;
const KEPT_CHARACTERS = 16_000_000;
const LINE_PX = 20;
// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal escapes are what it removes
const TERMINAL_ESCAPE = /\u001b\[[0-9;?]*[A-Za-z]|\r$/g;

interface Line {
  number: number;
  text: string;
  batch: Omit<LogBatch, "lines">;
}

/** The latest lines of a log, within bounds. */
class Scrollback {
  lines: Line[] = [];
  seen = 0;
  #characters = 0;

  add({ lines, ...batch }: LogBatch): void {
    for (const line of lines) {
      const text = line.replace(TERMINAL_ESCAPE, "");
      this.lines.push({ number: ++this.seen, text, batch });
      this.#characters += text.length;
    }
    let dropped = 0;
    while (this.lines.length - dropped > KEPT_LINES || this.#characters > KEPT_CHARACTERS)
      this.#characters -= this.lines[dropped++]?.text.length ?? 0;
    if (dropped > 0) this.lines.splice(0, dropped);
  }
}

function download(lines: Line[], sources: boolean): void {
  const link = document.createElement("a");
  const texts = lines.map(({ text, batch }) => `${sources ? `${batch.task} ` : ""}${text}\n`);
  link.href = URL.createObjectURL(new Blob(texts, { type: "text/plain" }));
  link.download = "baton.log";
  link.click();
  URL.revokeObjectURL(link.href);
}

/** Give it a `key` that changes with the path. `sources` names each line's Task. */
export function LogView({ path, search, sources }: { path: string; search?: string; sources: boolean }): JSX.Element {
  const log = useRef(new Scrollback());
  const [version, setVersion] = useState(0);
  const changed = (): void => void requestAnimationFrame((frame) => setVersion(frame));
  const stream = useStream(path, {
    start() {
      log.current = new Scrollback();
      changed();
    },
    lines(batch: LogBatch) {
      log.current.add(batch);
      changed();
    },
  });
  const lines = useMemo(() => {
    const wanted = search?.toLowerCase();
    return log.current.lines.filter(({ text }) => !wanted || text.toLowerCase().includes(wanted));
  }, [version, search, stream.phase]);
  if (stream.phase === "refused" && stream.error) return <Failure error={stream.error} />;
  const { seen, lines: kept } = log.current;
  const nothing = stream.phase === "ended" ? "Nothing was logged." : "Waiting for output…";
  return (
    <div class="log">
      {lines.length === 0 ? (
        <p class="log-empty">{seen > 0 ? "No line matches." : nothing}</p>
      ) : (
        <VirtualList
          rows={lines}
          keyOf={(line) => String(line.number)}
          estimate={() => LINE_PX}
          tail
          attributes={{ class: "log-lines", role: "log", "aria-label": "Log", "aria-live": "off", tabIndex: 0 }}
        >
          {({ number, text, batch }) => (
            <div class="log-line">
              <span class="log-number">{number}</span>
              {sources && (
                <a href={hrefWith({ task: batch.task })} title={`${batch.task} on ${batch.node ?? "no node"}`}>
                  <b>{batch.service}</b> <span>{batch.task.slice(-4)}</span>
                </a>
              )}
              <span class="log-text">{text}</span>
            </div>
          )}
        </VirtualList>
      )}
      <footer>
        <span>
          {kept.length < seen && `The last ${formatCount(kept.length)} of `}
          {counted(seen, "line")}
          {search && `, ${formatCount(lines.length)} matching`}
        </span>
        <Liveness stream={stream} />
        <IconButton icon="download" label="Download these lines" onClick={() => download(lines, sources)} />
      </footer>
    </div>
  );
}
