// The web UI uses this too, so it imports nothing.

interface Place {
  index?: number;
  items?: number;
  lastIndex?: number;
}

/** `3` for an item, and `0-49` for a batch. */
export const placeText = ({ index = 0, lastIndex = index }: Place): string =>
  lastIndex === index ? `${index}` : `${index}-${lastIndex}`;

export const countItems = (members: readonly Place[]): number => members.reduce((sum, { items = 1 }) => sum + items, 0);
