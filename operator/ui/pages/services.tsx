import type { JSX } from "preact";
import type { ServiceHelp } from "../../server/runs/wire.ts";
import { apiPath, useLoaded } from "../client/http.ts";
import { SearchBox } from "../components/controls.tsx";
import { Failure, Loading, Notice } from "../components/notice.tsx";
import { Facts, Section } from "../components/values.tsx";
import { useLinkKeys } from "../keys.ts";
import { href, type Route, setQuery, useTitle } from "../route.ts";
import { SubmitForm } from "./submit-form.tsx";

function Help(props: { namespace: string; service: ServiceHelp; all: ServiceHelp[] }): JSX.Element {
  const { name, library, description, body, traits, returns, steps } = props.service;
  return (
    <article class="card service">
      <header>
        <h2>{name}</h2>
        {[body, ...traits].map((trait) => (
          <span class="tag" key={trait}>
            {trait}
          </span>
        ))}
        <span class="spacer" />
        <a href={href({ namespace: props.namespace, section: "runs", query: { search: name } })}>Its runs</a>
      </header>
      {description && <p class="prose">{description}</p>}
      <Facts
        facts={{
          Library: library,
          Steps: steps?.join(" → "),
          Returns: returns.length > 0 ? <code>{returns.join(", ")}</code> : "nothing",
        }}
      />
      <Section title="Start a run">
        <SubmitForm {...props} />
      </Section>
    </article>
  );
}

function Catalogue({ route, all }: { route: Route; all: ServiceHelp[] }): JSX.Element {
  const { namespace, query } = route;
  const wanted = query.search?.toLowerCase() ?? "";
  const found = all.filter(({ name, library, description }) =>
    `${name} ${library} ${description ?? ""}`.toLowerCase().includes(wanted),
  );
  const chosen = route.name
    ? all.find(({ name, library }) => name === route.name && library === (query.library ?? library))
    : found[0];
  useLinkKeys(".service-list a");
  return (
    <div class="services">
      <nav class="service-list" aria-label="Services">
        <SearchBox label="Search services" value={query.search ?? ""} onChange={(search) => setQuery({ search })} />
        {found.length === 0 && <p class="quiet">No service matches.</p>}
        {[...Map.groupBy(found, (service) => service.library)].map(([library, services]) => (
          <Section key={library} title={library}>
            {services.map((service) => (
              <a
                key={service.name}
                href={href({ ...route, name: service.name, query: { ...query, library } })}
                aria-current={service === chosen ? "page" : undefined}
              >
                <strong>{service.name}</strong>
                <span class="quiet">{service.description}</span>
              </a>
            ))}
          </Section>
        ))}
      </nav>
      {chosen && <Help key={`${chosen.library}/${chosen.name}`} namespace={namespace} service={chosen} all={all} />}
      {!chosen && route.name && <Notice icon="search" title={`There is no service ${route.name}`} />}
    </div>
  );
}

export function ServicesPage({ route }: { route: Route }): JSX.Element {
  const { namespace } = route;
  useTitle(route.name ?? `Services in ${namespace}`);
  const { data, error, reload } = useLoaded<{ services: ServiceHelp[] }>(apiPath(namespace, ["services"]));
  return (
    <div class="page">
      <header class="page-head">
        <h1>Services</h1>
      </header>
      {error && <Failure error={error} retry={reload} />}
      {!error && !data && <Loading />}
      {data && data.services.length > 0 && <Catalogue route={route} all={data.services} />}
      {data?.services.length === 0 && (
        <div class="card">
          <Notice icon="folder" title={`No Library in ${namespace} yet`}>
            <p>The services of every Library appear here, ready to run. To add one:</p>
            <pre class="code">baton render -f library.yaml | kubectl -n {namespace} apply -f -</pre>
          </Notice>
        </div>
      )}
    </div>
  );
}
