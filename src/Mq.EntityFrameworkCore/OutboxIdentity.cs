using System.ComponentModel;
using System.ComponentModel.DataAnnotations.Schema;

namespace Mq;

/// <summary>
/// The one row that names a database's outbox, so that it has checkpoints of its own in a queue that others share.
/// It is public only because EF Core's proxies and compiled models need that.
/// </summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public class OutboxIdentity
{
    /// <summary>It is always 1, so that replicas that start together add one row.</summary>
    [Column("id")]
    [DatabaseGenerated(DatabaseGeneratedOption.None)]
    public virtual int Id { get; set; }

    /// <summary>The outbox's name.</summary>
    [Column("name")]
    public virtual string Name { get; set; } = "";
}
