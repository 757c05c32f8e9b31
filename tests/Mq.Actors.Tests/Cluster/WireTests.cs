using System.Text.Json;
using Mq.Cluster;
using Mq.Cluster.Wire;
using Mq.Rules;

namespace Mq.Tests;

public class WireTests
{
    private static readonly string Escaped = new('\u0001', 200);

    private static readonly Dictionary<string, Func<int, Command>> Requests = new()
    {
        ["bare messages"] = count => new Publish([.. Enumerable.Repeat(new Message("m"), count)]),
        ["keys and headers"] = count => new Publish([
            .. Enumerable.Repeat(
                new Message("m")
                {
                    Key = Escaped,
                    DedupeKey = Escaped,
                    Delay = Limits.Duration,
                    Headers = Enumerable.Range(1, 64).ToDictionary(i => $"{(char)(i + 0x4E00)}", _ => ""),
                },
                count
            ),
        ]),
        ["source problems"] = count => new Publish([])
        {
            Problems = [.. Enumerable.Repeat(new SourceProblem(SourceProblemKind.Skipped, Escaped), count)],
        },
        ["acks"] = count => new Acknowledge("c", [.. Enumerable.Repeat(new Ack(Escaped, Escaped), count)]),
        ["nacks"] = count => new Reject("c", [.. Enumerable.Repeat(new Nack("", "", true, Limits.Duration), count)]),
        ["leases"] = count => new Renew("c", [.. Enumerable.Repeat(Escaped, count)]),
        ["ids"] = count => new Purge([.. Enumerable.Repeat(new MessageId(255, 1, long.MaxValue), count)], false),
    };

    public static TheoryData<string> Kinds => [.. Requests.Keys];

    [Theory]
    [MemberData(nameof(Kinds))]
    public void The_largest_request_that_travels_whole_fits_a_frame(string kind)
    {
        var call = RemoteCall.Of(
            Requests[kind]((int)(ChunkedTransfer.ChunkBytes / RemoteCall.Of(Requests[kind](1)).Size()))
        );
        var frame = MqCluster.Settings("mq", []).GetByteSize("akka.remote.dot-netty.tcp.maximum-frame-size")!.Value;

        Assert.InRange(call.Size(), ChunkedTransfer.ChunkBytes * 0.9, ChunkedTransfer.ChunkBytes);
        Assert.InRange(
            JsonSerializer.SerializeToUtf8Bytes(new Request(Guid.Empty, call), NodeSerializer.Json).Length,
            1,
            frame * 3 / 4
        );
    }
}
