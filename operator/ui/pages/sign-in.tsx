import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { signIn } from "../client/credentials.ts";
import { Notice } from "../components/notice.tsx";
import { useTitle } from "../route.ts";

/** Whether the server is `baton ui`, which takes no Kubernetes token. Its challenge says so. */
function useIsLoopback(): boolean | undefined {
  const [loopback, setLoopback] = useState<boolean>();
  useEffect(() => {
    fetch("api/v1/session").then(
      ({ headers }) => setLoopback(headers.get("www-authenticate")?.includes("launch") ?? false),
      () => setLoopback(false),
    );
  }, []);
  return loopback;
}

// `autofocus` works only once for a page, and a refused token brings the form back.
const takeFocus = (input: HTMLInputElement | null): void => input?.focus();

export function SignIn({ why }: { why?: string }): JSX.Element | null {
  useTitle("Sign in");
  const [text, setText] = useState("");
  const [remember, setRemember] = useState(false);
  const loopback = useIsLoopback();
  if (loopback === undefined) return null;
  if (loopback) {
    return (
      <Notice icon="lock" title="Open the link that baton printed">
        Each launch has a secret of its own, which is part of the link in your terminal.
      </Notice>
    );
  }
  const submit = (event: Event): void => {
    event.preventDefault();
    signIn(text.trim(), remember);
  };
  return (
    <form class="sign-in card" onSubmit={submit}>
      <img src="icon.svg" alt="" />
      <h1>Sign in to Baton</h1>
      <p class="quiet">You can see and do what your Kubernetes token's RBAC allows. To get one:</p>
      <pre class="code">kubectl -n NAMESPACE create token ACCOUNT</pre>
      {why && (
        <div class="callout" data-phase="Failed" role="alert">
          {why}
        </div>
      )}
      <label class="field">
        <span>Token</span>
        <input
          class="input"
          type="password"
          autocomplete="off"
          pattern="\s*[!-~]+\s*"
          title="One word of ASCII characters"
          required
          ref={takeFocus}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </label>
      <label class="check">
        <input type="checkbox" checked={remember} onChange={() => setRemember(!remember)} />
        Keep it in this browser, for other tabs too
      </label>
      <button type="submit" class="button primary">
        Sign in
      </button>
      <p class="quiet">
        With a kubeconfig, <code>baton ui</code> needs no token.
      </p>
    </form>
  );
}
