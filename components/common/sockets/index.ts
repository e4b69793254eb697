// TCP sockets and other descriptors in the progress loop.
export { Descriptors, READABLE, WRITABLE } from './descriptors.js';
export { type InterfaceAddress, InterfaceChoice, nearestFirst } from './interfaces.js';
export { Socket, type SocketAddress } from './socket.js';
