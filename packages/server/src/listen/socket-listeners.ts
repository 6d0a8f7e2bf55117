import { type Server as NetServer, type Socket, createServer } from 'node:net';
import { type Server, ServerCredentials, type ServerOptions } from '@grpc/grpc-js';
import { Logger, StartError, inject, injectable } from '@grpc-di/core';
import { ConfigSource, defineTraits } from '@grpc-di/core/internal';
import { type ServerConfig, type TlsConfig, serverSchema } from '../server-config';
import { CertificateWatcher } from '../tls/certificate-watcher';
import { type Injector, tlsInjector } from '../tls/tls-injector';
import { Listeners } from '../transport/listeners';
import { type Address, type ListenerSetting, listenersOf, parseAddress, probeListenersOf } from './address';
import { bind } from './bind';
import { connectionTimersOf } from './grpc-options';
import { cannotListen, listenerProblems } from './listener-problems';

/**
 * Listens on TCP ports and unix sockets, and hands the connections to grpc-js. Its own binding would pass over a busy
 * address if a host name has another, and could not close a connection that never gets through its handshake.
 */
@injectable()
export class SocketListeners extends Listeners {
  private readonly servers: NetServer[] = [];
  private readonly sockets = new Set<Socket>();
  private watcher: CertificateWatcher | undefined;

  constructor(@inject(Logger) private readonly logger: Logger) {
    super();
  }

  async open(server: Server, config: ServerConfig): Promise<string[]> {
    const settings = listenersOf(config);
    const plain = server.createConnectionInjector(ServerCredentials.createInsecure());
    const secure = config.tls && settings.some(({ tls }) => tls) && (await this.secure(server, config.tls));
    const addresses: string[] = [];
    for (const setting of settings) addresses.push(await this.listen(setting, (setting.tls && secure) || plain));
    return addresses;
  }

  override openForProbes(server: Server, config: ServerConfig): Promise<string[]> {
    const plain = server.createConnectionInjector(ServerCredentials.createInsecure());
    return Promise.all(probeListenersOf(config).map((setting) => this.listen(setting, plain)));
  }

  override connectionTimers(config: ServerConfig): ServerOptions {
    return connectionTimersOf(config);
  }

  override close(): void {
    this.watcher?.stop();
    for (const server of this.servers.splice(0)) server.close();
  }

  dispose(): void {
    this.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private async secure(server: Server, config: TlsConfig): Promise<Injector> {
    const injector = tlsInjector(server, config);
    this.watcher = new CertificateWatcher(config, this.logger, (certificates) => injector.use(certificates));
    await this.watcher.start();
    return injector;
  }

  private async listen(setting: ListenerSetting, injector: Injector): Promise<string> {
    const { text } = setting;
    try {
      const port = await bind(parseAddress(text) as Address, () => this.newServer(text, injector));
      if (setting.key === 'server.listen') this.port ??= port;
      return port === undefined ? text : text.replace(/\d+$/, String(port));
    } catch (cause) {
      throw new StartError([cannotListen(setting, cause)], { cause });
    }
  }

  private newServer(address: string, injector: Injector): NetServer {
    const server = createServer({ noDelay: true }, (socket) => {
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
      injector.injectConnection(socket);
    });
    // Such as having no file descriptor left. The listener goes on working.
    const report = (err: Error): void => this.logger.error({ err }, `Cannot accept a connection on ${address}`);
    this.servers.push(server.once('listening', () => server.on('error', report)));
    return server;
  }
}

defineTraits(SocketListeners, {
  check({ valueOf }) {
    const { value } = valueOf(ConfigSource).readSync(['server'], serverSchema);
    return value ? listenerProblems(value) : [];
  },
});
