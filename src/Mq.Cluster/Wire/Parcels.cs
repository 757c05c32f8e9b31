using System.Text.Json;
using Akka.Actor;
using Akka.Serialization;

namespace Mq.Cluster.Wire;

/// <summary>
/// Large calls and answers stay with their sender, and are fetched a piece at a time. Two nodes share one connection,
/// where a frame of many megabytes holds up heartbeats until each takes the other for dead.
/// </summary>
internal static class Parcels
{
    public const int PieceBytes = 512 * 1024;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan Kept = TimeSpan.FromSeconds(60);

    public static Parcel Offer(ExtendedActorSystem system, byte[] json) =>
        new(
            Serialization.SerializedActorPath(
                system.SystemActorOf(Props.Create(() => new Holder(json)), $"mq-parcel-{Guid.NewGuid():N}")
            ),
            json.Length
        );

    /// <exception cref="AskTimeoutException">Its node does not answer.</exception>
    public static async Task<T> FetchAsync<T>(ExtendedActorSystem system, Parcel parcel)
    {
        var (holder, json) = (system.Provider.ResolveActorRef(parcel.Path), new byte[parcel.Length]);
        for (var offset = 0; offset < json.Length; )
        {
            var piece = await holder.Ask<byte[]>(new Fetch(offset), Patience).ConfigureAwait(false);
            piece.CopyTo(json, offset);
            offset += piece.Length;
        }
        return JsonSerializer.Deserialize<T>(json, NodeSerializer.Json)!;
    }

    private sealed class Holder : ReceiveActor
    {
        public Holder(byte[] json)
        {
            SetReceiveTimeout(Kept);
            Receive<ReceiveTimeout>(_ => Context.Stop(Self));
            Receive<Fetch>(fetch =>
            {
                var end = Math.Min(json.Length, fetch.Offset + PieceBytes);
                Sender.Tell(json[fetch.Offset..end], ActorRefs.NoSender);
                if (end == json.Length)
                    Context.Stop(Self);
            });
        }
    }
}
