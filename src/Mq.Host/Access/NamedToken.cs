using Mq.AspNetCore.Access;

namespace Mq.Host.Access;

/// <summary>A token that allows only its scopes, and whose name the audit log shows.</summary>
internal sealed record NamedToken(string Name, Token Token, IReadOnlyCollection<Permission> Scopes);
