import { mkdirSync } from "node:fs";
import { basename, dirname } from "node:path";
import { isFileName } from "../../api/files.ts";
import { type Bucket, parseS3 } from "./bucket.ts";
import { eachOf, fail, retrying, save } from "./requests.ts";
import { elements, textIn } from "./xml.ts";

const OBJECTS_AT_ONCE = 8;
const DIRECTORY_TYPE = /^(httpd\/unix|application\/x)-directory\b/;

const nameOf = (key: string, otherwise: string): string => [basename(key)].find(isFileName) ?? otherwise;

async function* pagesOf(bucket: Bucket, prefix: string): AsyncGenerator<string[]> {
  let token: string | undefined;
  do {
    const query = { "list-type": "2", "encoding-type": "url", prefix, ...(token && { "continuation-token": token }) };
    const what = `listing ${bucket.addressOf(prefix)}`;
    const { text } = await bucket.ask(what, "", { method: "GET", query });
    if (!text.includes("<ListBucketResult")) fail(`${what} failed: the answer is not S3's`);
    const keys = elements(text, "Contents").map((object) => textIn(object, "Key") ?? "");
    // Not every store honours `encoding-type`.
    yield textIn(text, "EncodingType") === "url"
      ? keys.map((key) => decodeURIComponent(key.replaceAll("+", " ")))
      : keys;
    token = textIn(text, "NextContinuationToken");
    if (!token && textIn(text, "IsTruncated") === "true")
      fail(`${what} failed: the store gave only a part of the list`);
  } while (token);
}

function saveObject(bucket: Bucket, key: string, path: string): Promise<void> {
  const what = `reading ${bucket.addressOf(key)}`;
  return save(what, path, (headers) => bucket.send(what, key, { method: "GET", headers }));
}

/** Says whether there was any object under the prefix. One whose key ends in a slash stands for a folder. */
async function saveFolder(bucket: Bucket, prefix: string, folder: string): Promise<boolean> {
  let hasAny = false;
  for await (const keys of pagesOf(bucket, prefix)) {
    hasAny ||= keys.length > 0;
    await eachOf(keys, OBJECTS_AT_ONCE, async (key) => {
      const [name, isFolder] = [key.slice(prefix.length), key.endsWith("/")];
      if (!key.startsWith(prefix) || (name !== "" && !name.replace(/\/$/, "").split("/").every(isFileName)))
        fail(`${bucket.addressOf(key)} has a key that cannot be a path within a folder`, "FileUnsafe");
      const path = `${folder}/${name}`;
      await retrying(`saving ${bucket.addressOf(key)}`, async () => {
        mkdirSync(isFolder ? path : dirname(path), { recursive: true });
      });
      if (!isFolder) await saveObject(bucket, key, path);
    });
  }
  return hasAny;
}

/** Gives the path of the file or the folder, which it puts in `folder`. A key that is no object's may be a folder's. */
export async function fromS3(address: string, folder: string): Promise<string> {
  const { bucket, key } = parseS3(address);
  const [path, what] = [`${folder}/${nameOf(key, bucket.name)}`, `reading ${address}`];
  const isPrefix = key === "" || key.endsWith("/");
  if (!isPrefix) {
    let isMissing = false;
    const saving = save(what, path, async (headers) => {
      const response = await bucket.send(what, key, { method: "GET", headers, mayBeMissing: !headers.range });
      // Stores that have real folders answer for one as for an empty object.
      isMissing = response.statusCode === 404 || DIRECTORY_TYPE.test(response.headers["content-type"] ?? "");
      if (isMissing) response.resume();
      return isMissing ? fail(`there is nothing at ${address}`) : response;
    });
    const isSaved = await saving.then(
      () => true,
      (error) => (isMissing ? false : Promise.reject(error)),
    );
    if (isSaved) return path;
  }
  return (await saveFolder(bucket, isPrefix ? key : `${key}/`, path)) ? path : fail(`there is nothing at ${address}`);
}
