import { type Json, numberFromText } from "../api/json.ts";

const NULL = /^(~|null|Null|NULL|)$/;
const TRUE = /^(y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON)$/;
const FALSE = /^(n|N|no|No|NO|false|False|FALSE|off|Off|OFF)$/;
const INTEGER = /^([-+]?)(0[xX][0-9a-fA-F]+|0[bB][01]+|0[oO]?[0-7]+|0|[1-9][0-9]*)$/;
const FLOAT = /^[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?$/;
const NOT_FINITE = /^([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$/;

/**
 * What kubectl makes of an unquoted scalar: YAML 1.1, less its dates and base 60. Infinities and NaN, which JSON cannot
 * hold, give NaN.
 */
export function plainScalar(text: string): Json {
  if (NULL.test(text)) return null;
  if (TRUE.test(text)) return true;
  if (FALSE.test(text)) return false;
  if (NOT_FINITE.test(text)) return Number.NaN;
  if (!/^([-+0-9]|\.[0-9])/.test(text)) return text;
  const bare = text.replaceAll("_", "");
  const [, sign, digits] = INTEGER.exec(bare) ?? [];
  if (digits === undefined) return FLOAT.test(bare) && Number.isFinite(Number(bare)) ? Number(bare) : text;
  const magnitude = BigInt(digits.replace(/^0(?=[0-7])/, "0o"));
  return numberFromText(String(sign === "-" ? -magnitude : magnitude));
}
