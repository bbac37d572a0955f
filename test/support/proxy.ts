import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net, { type AddressInfo, type Socket } from "node:net";

/** Listens on loopback. `close` also ends the connections that are open. */
export async function listen(server: net.Server) {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { port: (server.address() as AddressInfo).port, close };
}

/** Whatever host is asked for, the proxies here connect to that port on loopback. */
function join(client: Socket, port: number, greeting: string | Buffer) {
  const upstream = net.connect(port, "127.0.0.1", () => client.write(greeting));
  upstream.on("error", () => client.destroy());
  client.on("error", () => {}).on("close", () => upstream.destroy());
  client.pipe(upstream).pipe(client);
}

/** Each request is noted in `asked` as `METHOD HOST:PORT [USER:PASSWORD]`. The user `stranger` is refused. */
export function httpProxy(asked: string[], tls?: https.ServerOptions) {
  function note({ method, headers }: http.IncomingMessage, target: string) {
    const account = Buffer.from(headers["proxy-authorization"]?.split(" ")[1] ?? "", "base64").toString();
    asked.push(`${method} ${target} ${account}`.trim());
    return account;
  }
  const server: http.Server = tls ? https.createServer(tls) : http.createServer();
  server.on("request", (request, response) => {
    const { host, port, pathname, search } = new URL(request.url);
    note(request, host);
    const { method, headers } = request;
    const upstream = http.request({ host: "127.0.0.1", port, path: pathname + search, method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(upstream.on("error", () => response.destroy()));
  });
  server.on("connect", (request, client: Socket) => {
    if (note(request, request.url).startsWith("stranger:")) client.end("HTTP/1.1 407 Who Are You\r\n\r\n");
    else join(client, Number(request.url.split(":").at(-1)), "HTTP/1.1 200 OK\r\n\r\n");
  });
  return listen(server);
}

/** SOCKS 5 without accounts, for hosts given by name. */
export const socksProxy = (asked: string[]) =>
  listen(
    net.createServer((client) =>
      client.once("data", () => {
        client.write(Buffer.of(5, 0));
        client.once("data", (request: Buffer) => {
          const port = request.readUInt16BE(request.length - 2);
          asked.push(`SOCKS ${request.subarray(5, -2)}:${port}`);
          join(client, port, Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
        });
      }),
    ),
  );
