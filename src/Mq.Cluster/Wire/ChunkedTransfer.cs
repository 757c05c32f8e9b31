using System.Text.Json;
using Akka.Actor;
using Akka.Serialization;

namespace Mq.Cluster.Wire;

/// <summary>
/// Large calls and answers stay with their sender, and are fetched a chunk at a time. Two nodes share one connection,
/// where a frame of many megabytes holds up heartbeats until each takes the other for dead.
/// </summary>
internal static class ChunkedTransfer
{
    public const int ChunkBytes = 512 * 1024;

    private static readonly TimeSpan FetchTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan IdleTimeout = TimeSpan.FromSeconds(60);

    /// <summary>Keeps the JSON until its last chunk is fetched, or until nobody has asked for a while.</summary>
    public static ChunkedPayload Offer(ExtendedActorSystem system, byte[] json)
    {
        var source = system.SystemActorOf(Props.Create(() => new ChunkSource(json)), $"mq-chunks-{Guid.NewGuid():N}");
        return new ChunkedPayload(Serialization.SerializedActorPath(source), json.Length);
    }

    /// <exception cref="AskTimeoutException">The node that holds the payload does not answer.</exception>
    public static async Task<T> FetchAsync<T>(ExtendedActorSystem system, ChunkedPayload payload)
    {
        var source = system.Provider.ResolveActorRef(payload.Path);
        var json = new byte[payload.Length];
        var offset = 0;
        while (offset < json.Length)
        {
            var chunk = await source.Ask<byte[]>(new FetchChunk(offset), FetchTimeout).ConfigureAwait(false);
            chunk.CopyTo(json, offset);
            offset += chunk.Length;
        }
        return JsonSerializer.Deserialize<T>(json, NodeSerializer.Json)!;
    }

    private sealed class ChunkSource : ReceiveActor
    {
        public ChunkSource(byte[] json)
        {
            SetReceiveTimeout(IdleTimeout);
            Receive<ReceiveTimeout>(_ => Context.Stop(Self));
            Receive<FetchChunk>(fetch =>
            {
                var end = Math.Min(json.Length, fetch.Offset + ChunkBytes);
                Sender.Tell(json[fetch.Offset..end], ActorRefs.NoSender);
                if (end == json.Length)
                    Context.Stop(Self);
            });
        }
    }
}
