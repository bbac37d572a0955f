import { Counter, Registry } from "prom-client";

export interface ApiRequest {
  verb: string;
  kind: string;
  code: number;
  seconds: number;
}

export class Metrics {
  readonly #registry = new Registry();
  readonly contentType = this.#registry.contentType;
  readonly #requests = new Counter({
    name: "baton_api_requests_total",
    help: "Requests to the API server.",
    labelNames: ["verb", "kind", "code"],
    registers: [this.#registry],
  });
  readonly #gatewayRequests = new Counter({
    name: "baton_gateway_requests_total",
    help: "Requests to the job gateway.",
    labelNames: ["code"],
    registers: [this.#registry],
  });

  countRequest({ verb, kind, code }: ApiRequest): void {
    this.#requests.inc({ verb, kind, code });
  }

  countGatewayRequest(code: number, _seconds: number): void {
    this.#gatewayRequests.inc({ code });
  }

  text(): Promise<string> {
    return this.#registry.metrics();
  }
}
