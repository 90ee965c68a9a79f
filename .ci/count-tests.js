// Adds up the Vitest reports named on the command line. It fails if one is missing or ran no test.
import { readFileSync } from 'node:fs';

const total = { passed: 0, failed: 0, skipped: 0 };
for (const file of process.argv.slice(2)) {
  try {
    const report = JSON.parse(readFileSync(file, 'utf8'));
    const { numPassedTests: passed, numFailedTests: failed, numTotalTests: all } = report;
    total.passed += passed;
    total.failed += failed;
    total.skipped += all - passed - failed;
    if (passed + failed === 0) throw new Error('it is empty');
  } catch (error) {
    console.error(`The report ${file} cannot be counted: ${error.message}`);
    process.exitCode = 1;
  }
}
console.log(`${total.passed} passed, ${total.failed} failed, ${total.skipped} skipped`);
