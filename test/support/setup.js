// Node reads these certificates at every start, which can double the time that takes.
// Only the tests that install packages get them back.
if (process.env.NODE_EXTRA_CA_CERTS) process.env.NPM_CERTIFICATES = process.env.NODE_EXTRA_CA_CERTS;
delete process.env.NODE_EXTRA_CA_CERTS;

// Ranks would inherit mocha's TypeScript loader, which doubles the time to start them.
export const mochaHooks = { beforeAll: () => void (process.execArgv = []) };
