// A process that holds a data folder, and its servers if asked, for tests to interrupt and kill.
import { openDataFolder } from '../../src/embedded/data-folder.js';

const [dataDir, withServers] = process.argv.slice(2);
const folder = await openDataFolder(dataDir);
await folder.announce({ apiUrl: 'http://127.0.0.1:1', adminKey: 'key' });
let servers = [];
if (withServers) {
  const { startPostgres } = await import('../../src/embedded/postgres.js');
  const { startTemporal } = await import('../../src/embedded/temporal.js');
  servers = await Promise.all([startPostgres({ dataDir }), startTemporal({ dataDir, ui: false })]);
}
process.on('SIGINT', () => setTimeout(() => console.log('"drained"'), 300));
setInterval(() => {}, 60_000);
console.log(JSON.stringify(servers));
