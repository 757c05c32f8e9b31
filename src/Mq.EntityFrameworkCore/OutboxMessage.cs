using System.ComponentModel.DataAnnotations.Schema;
using Microsoft.EntityFrameworkCore;

namespace Mq;

/// <summary>
/// A row of the outbox: a message that has not reached its queue yet. <c>db.Publish</c> adds it, and the relay deletes
/// it. Query it to see what waits and what was set aside.
/// </summary>
// EF Core's proxies need a class that is not sealed, with virtual properties.
[Table("mq_outbox")]
[Index(nameof(SetAside), nameof(Queue), nameof(Id), nameof(RoutingHash))]
public class OutboxMessage
{
    /// <summary>The row's number. Rows are published in this order.</summary>
    [Column("id")]
    public virtual long Id { get; set; }

    /// <summary>A random number. It tells apart two rows that get the same id after a backup is restored.</summary>
    [Column("nonce")]
    public virtual int Nonce { get; set; }

    /// <summary>The queue's name.</summary>
    [Column("queue")]
    public virtual string Queue { get; set; } = "";

    /// <summary>The hash of the message's key, which chooses its partition. Without a key it is random.</summary>
    [Column("routing_hash")]
    public virtual long RoutingHash { get; set; }

    /// <summary>When the application published it, in UTC.</summary>
    [Column("created_at")]
    public virtual DateTime CreatedAt { get; set; }

    /// <summary>Whether the relay skips the row, because it cannot be published.</summary>
    [Column("set_aside")]
    public virtual bool SetAside { get; set; }

    /// <summary>Why the row was last set aside.</summary>
    [Column("reason")]
    public virtual string? Reason { get; set; }

    /// <summary>The whole message, in Mq's own format.</summary>
    [Column("content")]
    public virtual byte[] Content { get; set; } = [];
}
