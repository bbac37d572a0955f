// Prints what Argo CD and Flux would make of a resource, given their health checks.
//
// It reads {"object": ..., "lua": "...", "exprs": {...}} and writes {"argo": ..., "message": ..., "flux": ...}, once for each input.
// Flux's verdict comes from Flux's own library. Argo CD's comes from the Lua interpreter that Argo CD embeds.
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"

	"github.com/fluxcd/pkg/apis/kustomize"
	"github.com/fluxcd/pkg/runtime/cel"
	lua "github.com/yuin/gopher-lua"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

type question struct {
	Object unstructured.Unstructured
	Lua    string
	Exprs  kustomize.HealthCheckExpressions
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func toLua(state *lua.LState, value any) lua.LValue {
	table := state.NewTable()
	switch value := value.(type) {
	case nil:
		return lua.LNil
	case bool:
		return lua.LBool(value)
	case string:
		return lua.LString(value)
	case int64:
		return lua.LNumber(value)
	case float64:
		return lua.LNumber(value)
	case []any:
		for _, item := range value {
			table.Append(toLua(state, item))
		}
	case map[string]any:
		for key, item := range value {
			table.RawSetString(key, toLua(state, item))
		}
	}
	return table
}

// Argo CD gives a script few of Lua's libraries unless told otherwise, so this gives it none.
func argo(q question) (status, message string) {
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	state.SetGlobal("obj", toLua(state, q.Object.Object))
	if err := state.DoString(q.Lua); err != nil {
		log.Fatal(err)
	}
	health := state.CheckTable(-1)
	return lua.LVAsString(health.RawGetString("status")), lua.LVAsString(health.RawGetString("message"))
}

func flux(q question) string {
	result, err := must(cel.NewStatusEvaluator(&q.Exprs)).Evaluate(context.Background(), &q.Object)
	if err != nil {
		return "Unknown" // Flux reports this for an expression that fails, and goes on waiting.
	}
	return result.Status.String()
}

func main() {
	for input := json.NewDecoder(os.Stdin); input.More(); {
		var q question
		if err := input.Decode(&q); err != nil {
			log.Fatal(err)
		}
		status, message := argo(q)
		os.Stdout.Write(append(must(json.Marshal(map[string]string{"argo": status, "message": message, "flux": flux(q)})), '\n'))
	}
}
