import type { Shell } from "../commands/completion.ts";

// Each script asks `baton __complete`, so none is outdated by a new release. The answer's first line is `files` or
// `words`, and each further line is a word. No shell evaluates any of it.

const BASH = `# baton completion for bash
_baton() {
  local line kind=
  COMPREPLY=()
  while IFS= read -r line; do
    if [[ -z $kind ]]; then kind=$line; else COMPREPLY+=("$line"); fi
  done < <("\${1/#\\~\\//$HOME/}" __complete bash -- "\${COMP_LINE:0:COMP_POINT}" "$2" </dev/null 2>/dev/null)
  [[ $kind == files ]] || compopt +o default 2>/dev/null
  [[ \${COMPREPLY[0]-} != *: ]] || compopt -o nospace 2>/dev/null
  return 0
}
complete -o default -F _baton baton
`;

const ZSH = `#compdef baton
_baton() {
  local -a lines names shown
  local line program=\${(Q)words[1]}
  lines=("\${(@f)$("\${program/#\\~\\//$HOME/}" __complete zsh -- "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" </dev/null 2>/dev/null)}")
  if [[ $lines[1] == files ]]; then
    compset -P '--[^=]#='
    _files
    return
  fi
  for line in "\${(@)lines[2,-1]}"; do
    names=("\${(@ps:\\t:)line}")
    shown+=("\${\${names[1]//\\\\/\\\\\\\\}//:/\\\\:}\${names[2]:+:\${names[2]}}")
  done
  if [[ $lines[2] == *:($'\\t'*|) ]]; then _describe baton shown -S ''; else _describe baton shown; fi
}
if [[ $funcstack[1] == _baton ]]; then _baton "$@"; else compdef _baton baton; fi
`;

const FISH = `# baton completion for fish
function __baton_complete
    set -l words (commandline -opc)
    set -l word (commandline -ct)
    set -l plain (string unescape -- "$word")
    set -l program (string replace -r '^~/' "$HOME/" -- $words[1])
    command -q $program; or return
    set -l lines (command $program __complete fish -- $words[2..-1] "$plain" </dev/null 2>/dev/null)
    if test "$lines[1]" = files
        complete -C "__baton_any_file $word"
    else
        string join -- \\n $lines[2..-1]
    end
end
complete -c baton -e
complete -c baton -f -k -a '(__baton_complete)'
`;

export const SCRIPTS: Record<Shell, string> = { bash: BASH, zsh: ZSH, fish: FISH };
