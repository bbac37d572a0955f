import { currentRoute, hrefWith } from "../route.ts";

const TOKEN = "baton.token";
const listeners = new Set<(why?: string) => void>();

export const token = (): string | null => sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);

export function onCredentials(listener: (why?: string) => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function signIn(value: string, remember: boolean): void {
  sessionStorage.removeItem(TOKEN);
  (remember ? localStorage : sessionStorage).setItem(TOKEN, value);
  for (const listener of listeners) listener();
}

export function signOut(why?: string): void {
  sessionStorage.removeItem(TOKEN);
  localStorage.removeItem(TOKEN);
  for (const listener of listeners) listener(why);
}

/** `baton ui` puts its secret in the fragment, which no request carries. It leaves the address bar at once. */
export function takeLaunchKey(): void {
  const take = (): void => {
    const { key } = currentRoute().query;
    if (!key?.startsWith("launch-")) return;
    history.replaceState(null, "", hrefWith({ key: undefined }));
    signIn(key, true);
  };
  take();
  addEventListener("hashchange", take);
}

export const isLaunchKey = (): boolean => token()?.startsWith("launch-") ?? false;
