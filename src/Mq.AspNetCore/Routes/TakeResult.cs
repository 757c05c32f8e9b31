using System.Reflection;
using System.Text.Json;
using Microsoft.AspNetCore.Http.Metadata;
using Mq.AspNetCore.Requests;
using Mq.Client.Wire;

namespace Mq.AspNetCore.Routes;

/// <summary>
/// Sends deliveries as a <see cref="TakeAnswer"/>. Most answers go in one piece with their length, which saves both
/// ends many small buffers.
/// </summary>
internal sealed class TakeResult(IReadOnlyList<PulledDelivery> deliveries) : IResult, IEndpointMetadataProvider
{
    private const int PieceBytes = 512 << 10;

    public static void PopulateMetadata(MethodInfo method, EndpointBuilder builder) =>
        builder.Metadata.Add(
            new ProducesResponseTypeMetadata(StatusCodes.Status200OK, typeof(TakeAnswer), ["application/json"])
        );

    public async Task ExecuteAsync(HttpContext httpContext)
    {
        var response = httpContext.Response;
        response.ContentType = "application/json; charset=utf-8";
        using var piece = new BodyBuffer();
        using var json = new Utf8JsonWriter(piece, MessageWriter.Options);
        json.WriteStartObject();
        json.WriteStartArray("deliveries"u8);
        var isWhole = true;
        foreach (var delivery in deliveries)
        {
            TakenDelivery.Write(json, delivery);
            if (piece.Length + json.BytesPending < PieceBytes)
                continue;
            isWhole = false;
            json.Flush();
            await response.BodyWriter.WriteAsync(piece.Segment);
            if (httpContext.RequestAborted.IsCancellationRequested)
                return;
            piece.Clear();
        }
        json.WriteEndArray();
        if (TimeLeft() is { } left)
            json.WriteString("expiresIn"u8, Parameters.Format(left));
        json.WriteEndObject();
        json.Flush();
        if (isWhole)
            response.ContentLength = piece.Length;
        await response.BodyWriter.WriteAsync(piece.Segment);
    }

    /// <summary>The whole milliseconds until the first lease expires, or null if there is none.</summary>
    private TimeSpan? TimeLeft()
    {
        if (deliveries.Min(delivery => delivery.Expires) is not { } expires)
            return null;
        return TimeSpan.FromMilliseconds((long)Math.Max(0, (expires - DateTimeOffset.UtcNow).TotalMilliseconds));
    }
}
