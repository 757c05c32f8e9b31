namespace Mq.AspNetCore.Audit;

/// <summary>The text forms of the audit log.</summary>
internal enum AuditFormat
{
    Jsonl,
    Csv,
}
