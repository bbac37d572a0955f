interface Args {
  to_amplify: string;
  upper: boolean;
  surround_str?: string | null;
  underline_char?: string | null;
  overline_char?: string | null;
}

export default function amplify(args: Args): { amplified_message: string } {
  const edge = args.surround_str ?? "";
  const text = edge + (args.upper ? args.to_amplify.toUpperCase() : args.to_amplify) + edge;
  const rule = (character?: string | null): string[] => (character ? [character.repeat([...text].length)] : []);
  return { amplified_message: [...rule(args.overline_char), text, ...rule(args.underline_char)].join("\n") };
}
