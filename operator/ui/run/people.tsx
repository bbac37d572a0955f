import type { JSX } from "preact";
import { describePerson, type StepAction } from "../../runs/people.ts";
import { Section } from "../components/values.tsx";
import { localTime } from "../model/format.ts";

export function People({ people = [] }: { people: StepAction[] | undefined }): JSX.Element | null {
  if (people.length === 0) return null;
  return (
    <Section title="People">
      <dl class="facts">
        {people.map((one) => (
          <div key={`${one.action} ${one.at} ${one.step}`}>
            <dt>{one.action}</dt>
            <dd>
              by {describePerson(one)}
              <div class="quiet">
                {one.step && `${one.step}, `}
                <time dateTime={one.at}>{localTime(one.at)}</time>
              </div>
            </dd>
          </div>
        ))}
      </dl>
    </Section>
  );
}
