// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are replacements for patterns
import { expect, test } from "vitest";
import { evaluate, expressionProblem } from "../../../operator/engine/expression.ts";
import { asText, toCel } from "../../../operator/importers/argo/expr/index.ts";

const VALUES = {
  n: "7",
  s: "Refs/heads/A_b1",
  empty: "",
  j: '{"z":"<é>","list":[{"name":"a","n":1},{"name":"b","n":2}]}',
};
const resolve = ([root, name, ...rest]) =>
  root === "p" && Object.hasOwn(VALUES, name) && rest.length === 0 ? { cel: name, type: "string" } : undefined;

function pasted(source) {
  const result = toCel(source, resolve);
  if ("why" in result) return result;
  const cel = asText(result);
  const answer = evaluate(cel, new Map(Object.entries(VALUES)));
  return expressionProblem(cel, Object.keys(VALUES), false) ?? answer.value ?? `${answer.error} in ${cel}`;
}

// The answers are those of the Go libraries that Argo uses, expr and sprig.
test.each([
  ["asInt(p.n) + 1", "8"],
  ["asInt(p.n) / 2", "3.5"],
  ["asInt(p.n) % 4 - -1", "4"],
  ["asFloat(p.n) * 1.5 >= 10", "true"],
  ["1 < asInt(p.n) < 5", "false"],
  ["p.n == '7' ? 1 : p.n == \"8\" ? 2 : p.s", "1"],
  ["p.n + '-' + p['s']", "7-Refs/heads/A_b1"],
  ["not (p.n in ['1', '7']) or p.s not contains 'x'", "true"],
  ["p.s startsWith 'Ref' && p.s matches '[A-Z]_' and !(p.s endsWith \"z\")", "true"],
  ["string(asInt(p.n) * 1000000)", "7000000"],
  ["string(asFloat(p.n) * 1000000)", "7e+06"],
  ["string(asFloat(p.n) / 1000000)", "7e-06"],
  ["asFloat(p.n) * 1000000", "7000000"],
  ["p.s | lower() | replace('/', '-')", "refs-heads-a_b1"],
  ["p.s[0:4] + p.s[-2:] + p.s[:99]", "Refsb1Refs/heads/A_b1"],
  ["split(p.s, '/')[-1]", "A_b1"],
  ["len(p.s) + len(split(p.s, '/'))", "18"],
  ["upper('éß') + trim('  a ') + trim('--a-', '-')", "Éßaa"],
  ["join(map(1..3, string(# * 2)), ',')", "2,4,6"],
  ["filter(fromJSON(p.j).list, {.n > 1}) | map(.name)", '["b"]'],
  ["count(fromJSON(p.j).list, .n == 2)", "1"],
  ["any(fromJSON(p.j).list, #.name == 'b') && none([1], # > 1) && one([1, 2], # > 1) && all([], false)", "true"],
  ["map(1..2, {map(1..#, # + 1)})", "[[2],[2,3]]"],
  ["fromJSON(p.j).missing ?? 'none'", "none"],
  ["fromJSON(p.j)?.a?.b ?? fromJSON(p.j).z", "<é>"],
  ["fromJSON(p.j).missing == nil", "true"],
  ["fromJSON(p.j).list[0].n * 2 + 1", "3"],
  ["fromJSON(p.j)", '{"list":[{"n":1,"name":"a"},{"n":2,"name":"b"}],"z":"\\u003cé\\u003e"}'],
  ["string(fromJSON(p.j))", "map[list:[map[n:1 name:a] map[n:2 name:b]] z:<é>]"],
  ["toJson({b: '<', 'a': [1, 2.5, nil]})", '{"a":[1,2.5,null],"b":"\\u003c"}'],
  ["let x = asInt(p.n); x * x", "49"],
  ["if p.n == '7' { 'yes' } else { 'no' }", "yes"],
  ["toBase64(p.s) + fromBase64('w6k=')", "UmVmcy9oZWFkcy9BX2Ixé"],
  ["max(1, asInt(p.n)) + min([3, 2])", "9"],
  ["first(split(p.s, '/')) + last(sort(['b', 'a']))", "Refsb"],
  ["date('2026-01-31T02:30:00Z').Add(duration('-24h')).Format('2006/01/02 15h04')", "2026/01/30 02h30"],
  ["sprig.trunc(4, p.s) + sprig.trunc(-2, p.s) + sprig.trunc(99, p.s)", "Refsb1Refs/heads/A_b1"],
  ["sprig.substr(1, 3, p.s) + sprig.substr(5, -1, p.s)", "efheads/A_b1"],
  ["sprig.trimPrefix('Ref', sprig.trimSuffix('1', sprig.trimAll('R]', p.s)))", "efs/heads/A_b"],
  ["sprig.replace('/', '$&', sprig.upper(p.s))", "REFS$&HEADS$&A_B1"],
  ["sprig.default('d', p.empty) + sprig.default('d', p.n) + sprig.coalesce(p.empty, 'c')", "d7c"],
  ["sprig.ternary('a', 'b', sprig.contains('/', p.s) && sprig.empty(p.empty))", "a"],
  [
    "[sprig.int(p.s), sprig.int('010'), sprig.int('3.0'), sprig.int('-0x1f'), sprig.atoi('010'), sprig.atoi('x')]",
    "[0,8,3,-31,10,0]",
  ],
  ["sprig.add(p.n, 1, '2') + sprig.div(p.n, 2) + sprig.mod(p.n, 4) + sprig.sub(1, p.n) + sprig.mul(2, p.n)", "24"],
  ["sprig.max(p.n, 9) - sprig.min(p.n, 9)", "2"],
  ["sprig.join('+', sprig.splitList('/', p.s)) + sprig.join(',', [1, nil, 'a'])", "Refs+heads+A_b11,a"],
  ["sprig.split('/', p.s)._1 + sprig.split('/', p.s)._9", "heads"],
  ["sprig.last(sprig.splitList('/', p.s))", "A_b1"],
  ["sprig.until(asInt(p.n) - 4)", "[0,1,2]"],
  ["sprig.until(4 - asInt(p.n))", "[0,-1,-2]"],
  ["sprig.regexReplaceAll('(?P<w>[a-z]*)/', p.s, '${w}$1x$$')", "Refs$heads$A_b1"],
  ["sprig.regexReplaceAll('x*', 'axxb', '-')", "-a-b-"],
  ["sprig.regexReplaceAllLiteral('[^a-z]', p.s, '$1')", "$1efs$1heads$1$1$1b$1"],
  ["sprig.regexFind('([a-z])+/', p.s)", "efs/"],
  ["sprig.regexMatch(`^\\w+/`, p.s)", "true"],
  [
    "sprig.base(p.s) + sprig.base('a/b//') + sprig.base('/') + sprig.base(p.empty) + sprig.ext('a.b/c.tar.gz')",
    "A_b1b/..gz",
  ],
  [
    "sprig.b64dec(sprig.b64enc(p.s)) + sprig.sha256sum(p.s)",
    "Refs/heads/A_b18f777477ff9046ce48d5f2feecb8c227670ff0ed574c788ef371c7d4ec4eeebd",
  ],
  ["sprig.quote(p.s) + sprig.squote(1) + sprig.cat('a', 1) + sprig.nospace(' a b')", "\"Refs/heads/A_b1\"'1'a 1ab"],
  ["sprig.has('b', sprig.list('a', 'b')) && sprig.hasKey(sprig.fromJson(p.j), 'z')", "true"],
  [
    "sprig.date('2006-01-02T15:04:05Z07:00', sprig.dateModify('-1h30m', sprig.toDate('2006-01-02', '2026-03-01')))",
    "2026-02-28T22:30:00Z",
  ],
  [
    "sprig.dateInZone('15:04', sprig.toDate('2006-01-02T15:04:05Z07:00', '2026-07-01T12:00:00Z'), 'Asia/Tokyo')",
    "21:00",
  ],
  ["sprig.unixEpoch(sprig.toDate('2006-01-02', '2026-03-01'))", "1772323200"],
  ["'it\\'s \"q\" \\\\ \\n' + p.n", 'it\'s "q" \\ \n7'],
])("%s", (source, text) => expect(pasted(source)).toBe(text));

test.each([
  ["$.z", "<é>"],
  ["$.list[-1]['name']", "b"],
  ["$.list[*].n", "[1,2]"],
  ["$.list[*].missing", "[]"],
  ["$.list[1:]", '[{"n":2,"name":"b"}]'],
  ['$.list[?(@.n > 0 && @.name == "a")].n', "[1]"],
])("the JSONPath %s", (path, text) => expect(pasted(`jsonpath(p.j, ${JSON.stringify(path)})`)).toBe(text));

test.each([
  ["sprig.date('2006', sprig.now())", "no clock"],
  ["sprig.uuidv4()", "no randomness"],
  ["sprig.kebabcase(p.s)", "nothing for sprig.kebabcase()"],
  ["constructor(p.s)", "nothing for constructor()"],
  ["p.other", "nothing for p.other"],
  ["p.n == 7", "compares text with an integer"],
  ["p.n + 1", "needs text, but is given an integer"],
  ["replace(p.s, 'a', 'b', 1)", "with 3 arguments, but has 4"],
  ["lower(1)", "lower() needs text"],
  ["jsonpath(p.j, '$..n')", "cannot follow the JSONPath"],
  ["date('2026-01-01T00:00:00Z').Format('Jan')", 'the field "Jan"'],
  ["1 +", "ends too soon"],
  ["1 2", 'unexpected "2" at character 3'],
  ["(".repeat(5000), "nests deeper"],
])("case %# is refused", (source, why) => expect(pasted(source).why).toContain(why));
