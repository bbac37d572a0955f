import type { JSX } from "preact";
import { useEffect, useErrorBoundary, useLayoutEffect, useState } from "preact/hooks";
import type { Session } from "../server/runs/wire.ts";
import { onCredentials, token } from "./client/credentials.ts";
import { useLoaded } from "./client/http.ts";
import { Failure, Loading, Notice } from "./components/notice.tsx";
import { TopBar } from "./components/top-bar.tsx";
import { RunsPage } from "./pages/runs.tsx";
import { ServicesPage } from "./pages/services.tsx";
import { SignIn } from "./pages/sign-in.tsx";
import { href, type Route, replaceAddress, useRoute } from "./route.ts";
import { RunPage } from "./run/run-page.tsx";
import { ScheduleList } from "./schedules/schedule-list.tsx";
import { SchedulePage } from "./schedules/schedule-page.tsx";

function Page({ route }: { route: Route }): JSX.Element {
  const { namespace, section, name, query } = route;
  const [fault] = useErrorBoundary((error) => console.error(error));
  if (fault) {
    return (
      <Notice icon="alert" title="This page cannot be shown">
        {String(fault)}
      </Notice>
    );
  }
  if (section === "services") return <ServicesPage route={route} />;
  if (section === "schedules" && name) return <SchedulePage key={name} namespace={namespace} name={name} />;
  if (section === "schedules") return <ScheduleList route={route} />;
  if (section === "runs" && name) return <RunPage key={`${query.kind}/${name}`} route={route} name={name} />;
  if (section === "runs") return <RunsPage route={route} />;
  return (
    <Notice icon="search" title="There is no such page">
      <a href={href({ namespace, section: "runs" })}>Go to the runs</a>
    </Notice>
  );
}

function SignedIn(): JSX.Element {
  const route = useRoute();
  const session = useLoaded<Session>("session");
  const home = route.namespace === "" ? session.data?.namespace : undefined;
  useEffect(() => {
    if (home) replaceAddress(href({ namespace: home, section: "runs" }));
  }, [home]);
  if (route.namespace === "")
    return session.error ? <Failure error={session.error} retry={session.reload} /> : <Loading />;
  return (
    <>
      <TopBar route={route} namespaces={session.data?.namespaces ?? []} />
      <main key={`${route.namespace}/${route.section}`}>
        <Page key={route.section === "runs" && route.name} route={route} />
      </main>
    </>
  );
}

export function App(): JSX.Element {
  const [access, setAccess] = useState<{ token: string | null; why?: string }>({ token: token() });
  useLayoutEffect(() => onCredentials((why) => setAccess({ token: token(), why })), []);
  return access.token ? <SignedIn key={access.token} /> : <SignIn why={access.why} />;
}
