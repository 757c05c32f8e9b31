namespace Mq.Cluster.Wire;

/// <summary>
/// All that Mq's actors send between nodes. Nodes of two versions meet during a deploy, so what is written under one
/// manifest of <see cref="NodeSerializer"/> must stay readable: JSON may gain fields, and nothing else may change.
/// </summary>
internal interface INodeMessage;

/// <summary>Goes by way of sharding, which starts the partition if it runs nowhere. It gets no answer.</summary>
internal sealed record Wake(string Partition) : INodeMessage;

/// <summary>Asks a node for a session with the sender. The answer is that session's first frame.</summary>
internal sealed record OpenSession : INodeMessage;

/// <summary>
/// The sender has ended its session. This only spares the other end from finding that out by silence.
/// </summary>
internal sealed record CloseSession : INodeMessage;

/// <summary>The next bytes in one direction of a session. With no bytes, it is a heartbeat.</summary>
/// <param name="Sent">How many frames with bytes the sender has sent, this one included.</param>
/// <param name="Received">How many it has received.</param>
/// <param name="EndsPacket">These bytes complete a <see cref="Packet"/>.</param>
/// <param name="Bytes">A packet, or a part of one.</param>
internal sealed record Frame(long Sent, long Received, bool EndsPacket, ArraySegment<byte> Bytes) : INodeMessage;
