import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { FileHandle } from "../../api/files.ts";
import { BROWSER_FILE_BYTES, formatSize, nameOf } from "../../runs/files/describe.ts";
import { downloadFile, type FileOwner, previewFile } from "../client/files.ts";
import { useAction } from "../client/http.ts";
import { counted } from "../model/format.ts";
import type { Preview } from "../model/preview.ts";
import { Icon } from "./icon.tsx";
import { InlineFailure } from "./notice.tsx";

const FIRST_FILES = 20;

function PreviewBox({ file, preview }: { file: FileHandle; preview: Preview }): JSX.Element {
  if (preview.kind === "none") return <p class="quiet">{preview.why}</p>;
  if (preview.kind === "image") return <img class="file-image" src={preview.url} alt={file.name} />;
  return (
    <>
      <div class="value">
        <pre>{preview.text}</pre>
      </div>
      {preview.cutAt && <p class="quiet">These are the first {formatSize(preview.cutAt)}.</p>}
    </>
  );
}

function FileRow({ owner, file }: { owner: FileOwner; file: FileHandle }): JSX.Element {
  const { busy, error, act } = useAction();
  const [preview, setPreview] = useState<Preview>();
  const toggle = (): void =>
    preview ? setPreview(undefined) : act(async () => setPreview(await previewFile(owner, file)));
  return (
    <div class="file" aria-busy={busy}>
      <div class="file-head">
        <Icon name={file.folder ? "folder" : "file"} />
        <span class="file-name" title={`SHA-256 ${file.sha256}`}>
          {nameOf(file)}
        </span>
        <span class="quiet">{formatSize(file.size)}</span>
        <span class="spacer" />
        {busy && <span class="quiet">Fetching…</span>}
        {!file.folder && (
          <button type="button" class="link" disabled={busy} aria-expanded={Boolean(preview)} onClick={toggle}>
            {preview ? "Hide" : "Preview"}
          </button>
        )}
        {file.size > BROWSER_FILE_BYTES ? (
          <span class="quiet">
            Download it with <code>baton cp</code>
          </span>
        ) : (
          <button type="button" class="link" disabled={busy} onClick={() => act(() => downloadFile(owner, file))}>
            Download
          </button>
        )}
      </div>
      <InlineFailure error={error} />
      {preview && <PreviewBox file={file} preview={preview} />}
    </div>
  );
}

export function FileValue({ owner, files }: { owner: FileOwner; files: FileHandle[] }): JSX.Element {
  const [all, setAll] = useState(false);
  const shown = all ? files : files.slice(0, FIRST_FILES);
  return (
    <div class="files">
      {shown.map((file, at) => (
        <FileRow key={`${at}/${file.id}`} owner={owner} file={file} />
      ))}
      {shown.length < files.length && (
        <button type="button" class="link" onClick={() => setAll(true)}>
          Show all {counted(files.length, "file")}
        </button>
      )}
    </div>
  );
}
