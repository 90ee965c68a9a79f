import { type Command, Option } from 'commander';
import type { DevInstance } from '../../app/dev.js';
import type { EngineRole } from '../../app/engine.js';
import { SetupError } from '../../core/errors.js';
import { runUntilStopped } from '../run-until-stopped.js';
import { addDoctorCommand } from './doctor.js';

/** The server's modules load only when one of these commands runs, so that the others start quickly. */
export function addServerCommands(program: Command): void {
  program
    .command('dev')
    .description('run the API and a worker, with embedded PostgreSQL and Temporal unless addresses are set')
    .addHelpText(
      'after',
      '\nExamples:\n  hookwright dev\n  PORT=8081 HOOKWRIGHT_DATA_DIR=second hookwright dev',
    )
    .action(dev);
  program
    .command('serve')
    .description('run in production, on DATABASE_URL and TEMPORAL_ADDRESS')
    .addOption(
      new Option('--role <role>', 'run one half only').choices(['all', 'api', 'worker']).default('all'),
    )
    .addHelpText('after', '\nExamples:\n  hookwright serve\n  PORT=8081 hookwright serve --role worker')
    .action(serve);
  program
    .command('migrate')
    .description('bring the database in DATABASE_URL up to date; it can be stopped and run again')
    .addHelpText(
      'after',
      '\nExamples:\n  DATABASE_URL=postgres://user:password@host/hookwright hookwright migrate',
    )
    .action(migrate);
  addDoctorCommand(program);
}

async function migrate(): Promise<void> {
  const [{ migrateWithProgress }, { readGivenSettings }] = await Promise.all([
    import('../../app/migration.js'),
    import('../../app/settings.js'),
  ]);
  const { DATABASE_URL } = readGivenSettings(process.env);
  if (!DATABASE_URL) throw new SetupError('Set DATABASE_URL. A data folder is converted by: hookwright dev');
  const { pendingMigrations } = await migrateWithProgress(DATABASE_URL, console.log);
  console.log(
    pendingMigrations > 0 ? 'The database is now up to date.' : 'The database was up to date already.',
  );
}

function dev(): Promise<never> {
  return runUntilStopped(async () => {
    const [{ startDev }, { createLogger }, { readGivenSettings }] = await Promise.all([
      import('../../app/dev.js'),
      import('../../app/logger.js'),
      import('../../app/settings.js'),
    ]);
    const log = createLogger(readGivenSettings(process.env).HOOKWRIGHT_LOG_LEVEL, 'readable');
    const instance = await startDev(process.env, log, console.log);
    console.log(banner(instance));
    return instance;
  }, console.log);
}

function banner({ url, adminKey, temporalUiUrl, dataFolder, allowedNetworks }: DevInstance): string {
  const networks =
    allowedNetworks === 'none'
      ? 'Subscribers on private addresses are refused.'
      : `Subscribers on ${allowedNetworks} are allowed, over plain http too (HOOKWRIGHT_ALLOW_NETWORKS).`;
  return `
Hookwright is ready.

  API          ${url}
  Temporal UI  ${temporalUiUrl ?? 'not known; set HOOKWRIGHT_TEMPORAL_UI_URL'}
  Admin key    ${adminKey}
  Console      ${url}/#token=${encodeURIComponent(adminKey)}
  API docs     ${url}/docs
  Data folder  ${dataFolder}

${networks}
Ctrl-C stops it.
`;
}

async function serve({ role }: { role: EngineRole }): Promise<never> {
  const [{ startEngine }, { createLogger }, { readSettings }] = await Promise.all([
    import('../../app/engine.js'),
    import('../../app/logger.js'),
    import('../../app/settings.js'),
  ]);
  const settings = readSettings(process.env);
  const log = createLogger(settings.HOOKWRIGHT_LOG_LEVEL, 'json');
  return runUntilStopped(
    async () => {
      const engine = await startEngine({ role, settings, log });
      log.info({ role, url: engine.url }, 'Hookwright is ready');
      return engine;
    },
    (line) => log.info(line),
  );
}
