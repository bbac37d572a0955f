// The little of XML that the answers of S3 and STS need: they have no CDATA, and no element within one of its own name.

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** What is inside each element of a name, as it is written. */
export const elements = (xml: string, name: string): string[] =>
  Array.from(xml.matchAll(new RegExp(`<${name}>(.*?)</${name}>`, "gs")), ([, inside = ""]) => inside);

export const textIn = (xml: string, name: string): string | undefined =>
  elements(xml, name)[0]?.replace(/&(?:#(x?[\da-f]+)|(\w+));/gi, (written, number?: string, entity = "") =>
    number ? String.fromCodePoint(Number(`0${number}`)) : (ENTITIES[entity] ?? written),
  );

export const escaped = (text: string): string => text.replace(/[<>&"]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** Only the code of an error, since its message may repeat the request. */
export const errorCode = (xml: string): string | undefined => /^[\w.]{1,64}$/.exec(textIn(xml, "Code") ?? "")?.[0];
