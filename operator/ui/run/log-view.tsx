import type { JSX } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { formatCount } from "../../api/limits.ts";
import type { LogBatch } from "../../server/runs/wire.ts";
import { useStream } from "../client/stream.ts";
import { IconButton } from "../components/controls.tsx";
import { Failure, Liveness } from "../components/notice.tsx";
import { VirtualList } from "../components/virtual-list.tsx";
import type { Span } from "../model/colours.ts";
import { counted } from "../model/format.ts";
import { type Line, Scrollback } from "../model/scrollback.ts";
import { hrefWith } from "../route.ts";

const LINE_PX = 20;

function download(lines: Line[], sources: boolean): void {
  const link = document.createElement("a");
  const texts = lines.map(({ text, source }) => `${sources ? `${source.task} ` : ""}${text}\n`);
  link.href = URL.createObjectURL(new Blob(texts, { type: "text/plain" }));
  link.download = "baton.log";
  link.click();
  URL.revokeObjectURL(link.href);
}

const styled = ({ text, colour, background, decorations }: Span, at: number): JSX.Element => (
  <span
    key={at}
    data-colour={colour}
    data-background={background}
    data-style={decorations.join(" ")}
    style={{ "--colour": colour, "--background": background }}
  >
    {text}
  </span>
);

/** Give it a `key` that changes with the path. `sources` names each line's Task. */
export function LogView({ path, search, sources }: { path: string; search?: string; sources: boolean }): JSX.Element {
  const log = useRef(new Scrollback());
  const [version, setVersion] = useState(0);
  const changed = (): void => void requestAnimationFrame((frame) => setVersion(frame));
  const stream = useStream(path, {
    start: () => log.current.reconnect(),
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
          {({ number, text, spans, source }) => (
            <div class="log-line">
              <span class="log-number">{number}</span>
              {sources && (
                <a href={hrefWith({ task: source.task })} title={`${source.task} on ${source.node ?? "no node"}`}>
                  <b>{source.service}</b> <span>{source.task.slice(-4)}</span>
                </a>
              )}
              <span class="log-text">{spans?.map(styled) ?? text}</span>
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
