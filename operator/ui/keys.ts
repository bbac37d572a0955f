import { useLayoutEffect, useRef } from "preact/hooks";

/** Single-key shortcuts for as long as the component is shown. They rest while the user types or a dialog is open. */
export function useKeys(actions: Record<string, () => void>): void {
  const latest = useRef(actions);
  latest.current = actions;
  useLayoutEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
      const target = event.target as Element;
      if (target.closest("input, textarea, select")) return;
      if (event.key === "Enter" && target.closest("a, button, summary")) return;
      if (/^(Arrow|Home|End)/.test(event.key) && target.closest(".panel")) return;
      const action = latest.current[event.key];
      if (!action) return;
      event.preventDefault();
      action();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);
}

/** j, k and the arrows move the focus along a list of links. */
export function useLinkKeys(selector: string): void {
  const move = (by: number) => (): void => {
    const links = [...document.querySelectorAll<HTMLElement>(selector)];
    links[Math.max(0, links.indexOf(document.activeElement as HTMLElement) + by)]?.focus();
  };
  useKeys({ j: move(1), ArrowDown: move(1), k: move(-1), ArrowUp: move(-1) });
}
