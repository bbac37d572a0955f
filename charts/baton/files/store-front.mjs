// The only listener of the bundled store that other pods reach. SeaweedFS opens a gRPC port that asks for no key on the
// same address as its S3 port, so both stay on loopback.
import { Agent, createServer, request } from "node:http";

const [port, storePort] = process.argv.slice(2).map(Number);
const agent = new Agent({ keepAlive: true, timeout: 4000 });

// SeaweedFS obeys headers that an address's signature does not cover. With x-amz-copy-source, a pod could copy any object.
const ALLOWED = /^(host|authorization|content-(length|type|md5)|range|amz-sdk-.*|x-amz-(date|content-sha256|user-agent))$/;

const headersOf = ({ headers }) => Object.fromEntries(Object.entries(headers).filter(([name]) => ALLOWED.test(name)));

function forward(incoming, outgoing) {
  const { method, url: path } = incoming;
  const onward = request({ host: "127.0.0.1", port: storePort, agent, method, path, headers: headersOf(incoming) });
  onward.on("response", (answer) => {
    outgoing.writeHead(answer.statusCode, answer.headers);
    answer.on("error", () => outgoing.destroy()).pipe(outgoing);
  });
  onward.on("error", () => {
    if (!outgoing.headersSent) outgoing.writeHead(503, { connection: "close" }).end();
  });
  outgoing.on("close", () => {
    if (!outgoing.writableFinished || !incoming.complete) onward.destroy();
  });
  incoming.pipe(onward);
}

const server = createServer({ requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: 120_000 }, (incoming, outgoing) => {
  try {
    forward(incoming, outgoing);
  } catch {
    outgoing.writeHead(400).end();
  }
});
server.timeout = 300_000;
server.listen(port, process.env.FRONT_HOST);
process.on("SIGTERM", () => process.exit());
