import DOMPurify from "dompurify";

const TAGS =
  `a abbr b blockquote br caption code dd del div dl dt em h1 h2 h3 h4 h5 h6 hr i img ins kbd li mark meter ol p
  pre progress s samp small span strong sub sup table tbody td tfoot th thead tr u ul`.split(/\s+/);
const ATTRIBUTES = "alt colspan data-style height href max min rowspan src title value width".split(" ");

/** Properties that change how text and boxes look, and can neither move them nor load anything. */
const HARMLESS_PROPERTY =
  /^(color|background-color|font(-[a-z]+)*|line-height|letter-spacing|text-(align|transform|decoration[a-z-]*)|text-wrap-mode|white-space[a-z-]*|vertical-align|(margin|padding)-[a-z]+|border-collapse|border-(top|right|bottom|left)-(color|style|width|(left|right)-radius)|(max-)?(width|height))$/;

// The CSP forbids style attributes even in a parsed document, so they travel under another name. Safety does not
// rest on this: one that is missed is dropped.
const renameStyles = (html: string): string =>
  html.replace(/<[a-z][^<>]*>/gi, (tag) => tag.replace(/(?<=[\s"'/])style(?=\s*=)/gi, "data-style"));

function applyHarmlessStyle(element: HTMLElement): void {
  const { style: wanted } = document.createElement("span");
  wanted.cssText = element.dataset.style ?? "";
  element.removeAttribute("data-style");
  for (const property of wanted) {
    if (HARMLESS_PROPERTY.test(property)) element.style.setProperty(property, wanted.getPropertyValue(property));
  }
}

/** A service's HTML without scripts, forms, IDs, classes or anything that makes a request. */
export function sanitise(html: string): DocumentFragment {
  const fragment =
    DOMPurify.sanitize(renameStyles(html), {
      ALLOWED_TAGS: TAGS,
      ALLOWED_ATTR: ATTRIBUTES,
      ADD_URI_SAFE_ATTR: ["data-style"],
      ALLOW_DATA_ATTR: false,
      ALLOW_ARIA_ATTR: false,
      RETURN_DOM_FRAGMENT: true,
    }) ?? new DocumentFragment();
  for (const element of fragment.querySelectorAll<HTMLElement>("[data-style]")) applyHarmlessStyle(element);
  for (const image of fragment.querySelectorAll("img")) {
    if (!image.getAttribute("src")?.startsWith("data:image/")) image.replaceWith(image.alt);
  }
  for (const link of fragment.querySelectorAll("a")) {
    if (!/^https?:\/\//i.test(link.getAttribute("href") ?? "")) link.removeAttribute("href");
    link.target = "_blank";
    link.rel = "noopener noreferrer";
  }
  return fragment;
}
