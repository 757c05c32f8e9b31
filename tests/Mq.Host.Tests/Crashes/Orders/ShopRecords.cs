using System.Text.Json;
using Mq.Testing;

namespace Mq.Host.Tests.Crashes.Orders;

/// <summary>A row of the shop's table of orders, which its handlers fill in.</summary>
internal sealed record OrderRow(decimal Total, string? Payment, string? TrackingNumber);

/// <summary>An entry of the audit log. Only an acceptance has a body.</summary>
internal sealed record AuditLine(string Event, string? Message, string? Consumer = null, string? Body = null);

/// <summary>What the web shop has stored in the end.</summary>
internal sealed record ShopRecords(IReadOnlyList<OrderRow> Orders, IReadOnlyList<AuditLine> Audit)
{
    public static async Task<bool> IsOutboxEmptyAsync(string database) =>
        await PostgresServer.QueryAsync(database, "SELECT NOT EXISTS (SELECT FROM mq_outbox)") is true;

    /// <param name="database">The shop's connection string.</param>
    /// <param name="audit">The audit log, as JSON Lines.</param>
    public static async Task<ShopRecords> ReadAsync(string database, string audit)
    {
        var orders = await PostgresServer.QueryAsync(database, """SELECT json_agg(o)::text FROM "Orders" o""");
        var lines = audit.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        return new ShopRecords(Parse<OrderRow[]>((string)orders!), [.. lines.Select(Parse<AuditLine>)]);
    }

    private static T Parse<T>(string json) => JsonSerializer.Deserialize<T>(json, JsonSerializerOptions.Web)!;
}
