import type { Command } from 'commander';
import type { Report } from '../../app/doctor/index.js';

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('check the settings, the database, Temporal and mail, changing nothing')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', '\nIt exits with 1 if a check fails.\n\nExample:\n  hookwright doctor')
    .action(async ({ json }: { json?: boolean }) => {
      const { diagnose } = await import('../../app/doctor/index.js');
      const report = await diagnose(process.env);
      console.log(json ? JSON.stringify(report, null, 2) : describe(report));
      if (
        Object.values(report)
          .flat()
          .some(({ level }) => level === 'failed')
      )
        process.exitCode = 1;
    });
}

function describe(report: Report): string {
  return Object.entries(report)
    .flatMap(([subject, findings]) => [
      subject,
      ...findings.map(
        ({ level, message }) => `  ${level.padEnd(9)}${message.replaceAll('\n', `\n${' '.repeat(11)}`)}`,
      ),
    ])
    .join('\n');
}
