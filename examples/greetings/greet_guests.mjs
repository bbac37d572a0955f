/** @type {import("baton").Service<{ guests: string[] }>} */
export default async ({ guests }, task) => {
  const children = await Promise.all(guests.map((name) => task.enqueue({ service: "greet", args: { name } })));
  await task.waitForChildren({ raiseOnFailure: false });
  const sentences = children.filter((child) => child.succeeded).map((child) => child.results.greeting);
  if (sentences.length < guests.length) sentences.push("And apologies to those not mentioned.");
  return { guests_greeting: sentences.join(" ") };
};
