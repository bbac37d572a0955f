import { KINDS } from "../kube/port.ts";
import { API_CODES, codeLabel, GATEWAY_CODES } from "./labels.ts";
import { combinations, type Registry } from "./registry.ts";

export interface ApiRequest {
  verb: string;
  kind: string;
  /** 0 when no answer came. */
  code: number;
  seconds: number;
}

export interface RequestHooks {
  onRequest(request: ApiRequest): void;
  onGatewayRequest(code: number, seconds: number): void;
}

const VERBS = [
  "get",
  "list",
  "watch",
  "create",
  "update",
  "updateStatus",
  "patch",
  "delete",
  "deleteCollection",
  "logs",
  "attach",
];
const BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];
const GATEWAY_BUCKETS = [0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

export function measureRequests(registry: Registry): RequestHooks {
  const countApi = registry.counter(
    "api_requests_total",
    "Requests to the API server.",
    combinations({ verb: VERBS, code: API_CODES }),
  );
  const countKind = registry.counter(
    "api_requests_by_kind_total",
    "Requests to the API server, by the kind of object.",
    combinations({ kind: Object.keys(KINDS) }),
  );
  const timeApi = registry.histogram(
    "api_request_duration_seconds",
    "Time until the API server began to answer.",
    BUCKETS,
    combinations({ verb: VERBS }),
  );
  const countGateway = registry.counter(
    "gateway_requests_total",
    "Requests to the job gateway.",
    combinations({ code: GATEWAY_CODES }),
  );
  const timeGateway = registry.histogram(
    "gateway_request_duration_seconds",
    "Time that the job gateway took to answer.",
    GATEWAY_BUCKETS,
  );
  return {
    onRequest({ verb, kind, code, seconds }) {
      countApi({ verb, code: codeLabel(API_CODES, code) });
      countKind({ kind });
      timeApi(seconds, { verb });
    },
    onGatewayRequest(code, seconds) {
      countGateway({ code: codeLabel(GATEWAY_CODES, code) });
      timeGateway(seconds);
    },
  };
}
