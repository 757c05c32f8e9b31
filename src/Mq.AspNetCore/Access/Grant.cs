using System.Security.Claims;

namespace Mq.AspNetCore.Access;

/// <summary>What the caller of a request may do. The guards put it into the request's features.</summary>
internal sealed record Grant(IReadOnlyList<Permission> Permissions)
{
    public static Grant Everything { get; } = new(Permission.All);

    /// <summary>Who holds the token, as a request's user. Null unless the host has named tokens.</summary>
    public ClaimsPrincipal? TokenHolder { get; private init; }

    /// <summary>The grant of one token among several. The scope operate includes signal.</summary>
    public static Grant OfToken(string? name, IReadOnlyCollection<Permission> scopes)
    {
        Claim[] claims = name is null ? [] : [new Claim(ClaimTypes.Name, name)];
        var holder = new ClaimsPrincipal(new ClaimsIdentity(claims, authenticationType: "Bearer"));
        return new Grant([.. Permission.All.Where(IsIncluded)]) { TokenHolder = holder };

        bool IsIncluded(Permission permission) =>
            scopes.Contains(permission) || (permission == Permission.Signal && scopes.Contains(Permission.Operate));
    }

    public bool Allows(Permission permission) => permission == Permission.Any || Permissions.Contains(permission);
}
