export { formatTable } from '../text-table.js';
