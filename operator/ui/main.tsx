import { render } from "preact";
import { App } from "./app.tsx";
import { takeLaunchKey } from "./client/credentials.ts";
import { Notice } from "./components/notice.tsx";
import { applyTheme } from "./theme.ts";

takeLaunchKey();
applyTheme();
render(
  "rawJSON" in JSON ? (
    <App />
  ) : (
    <Notice icon="alert" title="This browser is too old">
      It lacks JSON.rawJSON, so it would show large numbers wrongly. Please update it.
    </Notice>
  ),
  document.body,
);
